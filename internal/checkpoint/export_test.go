package checkpoint

type Memory = memory

const FormatVersion = formatVersion

var (
	ReadVersion, OpenMemory, Unseen = readVersion, open, unseen
	Events, Dated, Hour             = events, dated, hour
	TestIdentity, StateOfVersion1   = identity, stateOfVersion1
)
