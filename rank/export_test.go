package rank

// ChannelMesh lets tests put faults between the in-process transports and their Comms.
var ChannelMesh = channelMesh
