package checkpoint

type Memory = memory

const FormatVersion = formatVersion

var (
	ReadVersion, OpenRoot, Unseen = readVersion, openRoot, unseen
	Events, Dated, Hour           = events, dated, hour
	TestIdentity, StateOfVersion1 = identity, stateOfVersion1
)
