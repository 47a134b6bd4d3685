"""`vrpmodel report`."""

from argparse import ArgumentParser, Namespace

from vrpmodel.cli.streams import print_text

SUMMARY = "Write a study's report again, from its stored runs alone."


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", help="the study's out folder, with runs.sqlite")


def run(arguments: Namespace) -> bool:
    from vrpmodel.files.places import as_path
    from vrpmodel.studies.reporting import report_again

    print_text([str(report_again(as_path(arguments.folder)))])
    return True
