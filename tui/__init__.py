"""All that talks to a person: the app and the command line. It holds no geophysics."""
