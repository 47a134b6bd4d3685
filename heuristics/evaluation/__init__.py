"""How every search evaluates routes and plans: the compiled rules, labelling and penalties."""
