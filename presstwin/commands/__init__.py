"""One module for each command or group. Each imports heavy libraries only when it runs.

Every public function of a module is a command of that name, less a closing underscore. A module that has GROUP_HELP
puts its commands under its own name, and one that has `register(app)` adds them itself.
"""
