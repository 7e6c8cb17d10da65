package timeline

import "github.com/tripline-quant/tripline/boundary"

// Stay forwards to [ClockLength] until its callers are converted.
func Stay(b *boundary.Barrier) float64 { return ClockLength(b) }
