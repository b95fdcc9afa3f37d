"""Starting the nodes, and playing a recording through them in lockstep or in real time."""
