"""One module a service, and the supervisor behind `walras up`."""
