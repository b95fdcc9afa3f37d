# In lockstep replay a node answers each message with one of these, once it has done all that the message caused.
string node
string topic  # What was consumed; empty in the first receipt, which says that the node is ready
string[] subscribed  # In the first receipt: the topics that the node will answer
string[] published  # One topic name for each message that the node has sent since its last receipt
string refusal  # Why a message was refused; empty otherwise
string[] warnings  # What the stages have warned of since the last receipt
