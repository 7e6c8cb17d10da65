package simulation

// NewGuide is [NewProxy].
var NewGuide = NewProxy
