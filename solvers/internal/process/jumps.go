package process

import (
	"fmt"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/products"
)

// mostJumps limits the mean number of jumps by expiry. A mesh needs a time step for each and a path stops at each, as
// they do at a date, so the limit is that on the dates of a schedule.
const mostJumps = products.MaxDates

// MeanJumps returns the mean number of jumps by expiry.
func (p Process) MeanJumps() float64 { return p.model.Market.Jumps.Intensity * p.model.Horizon }

// CheckJumps refuses more jumps than a mesh or a simulation can follow.
func (p Process) CheckJumps() error {
	if n := p.MeanJumps(); n > mostJumps {
		return fmt.Errorf("%w: jumps: intensity: %.6g jumps by expiry is over the limit of %d for a mesh or a simulation", model.ErrNotApplicable, n, mostJumps)
	}
	return nil
}
