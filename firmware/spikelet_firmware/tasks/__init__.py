"""One sense-decide-act loop each: `run(net, robot)` plays one episode."""
