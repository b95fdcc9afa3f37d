"""What all the nodes share: inputs, joins, parameters, diagnostics and their life as a process."""
