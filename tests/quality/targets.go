package quality

// The least that the default settings must reach, at the full level.
const (
	TargetNDCG    = 0.68  // on SciFact
	TargetHitRate = 0.105 // of for_you on MovieLens
	TargetOfTrend = 0.95  // for_you's HR@10 as a share of popular's, on each variant of the news stream
	TargetRecall  = 0.95  // under every filter, at every stage
)
