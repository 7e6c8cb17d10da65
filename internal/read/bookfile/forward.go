package bookfile

import "github.com/tripline-quant/tripline/internal/read"

// Former names.
type (
	Row     = read.Row
	Options = read.Options
)
