"""Plans with decided amounts, which all searches share: routes in a flow network."""
