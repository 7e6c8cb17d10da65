package process

// PathFactor is what the simulation needs of a second factor.
type PathFactor interface{}
