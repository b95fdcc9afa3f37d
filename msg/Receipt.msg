# In lockstep replay a node answers each message with one of these, once it has done all that the message caused.
string node
string topic  # What was consumed; empty in the first receipt, which says that the node is ready
string[] published  # One topic name for each message that the node has sent since its last receipt
string refusal  # Why the message was refused; empty otherwise
string[] warnings  # What the stages have warned of since the last receipt
