package simulation

import (
	"fmt"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/products"
)

// mostEvents limits the random arrivals and the waits on a path. Each divides a step as a date does, so the limit is
// that on the dates of a schedule. The smallest sample then takes about the usual work.
const mostEvents = products.MaxDates

// affordsEvent counts the end of a wait, or an arrival of a random trigger. If the path has had too many, it fails and ends.
// Only a path can tell, since a trigger of any intensity is cheap if its first arrival leaves the state.
func (w *walker) affordsEvent(t *trigger) bool {
	spare := 2 * mostCandidates * len(w.grid) * w.sim.mostTriggers // what thinning draws, however low the intensity
	if w.events++; w.events <= mostEvents+spare {
		return true
	}
	key := "intensity"
	if t.Kind == boundary.Wait {
		key = "wait"
	}
	w.fail(fmt.Errorf("%w: state %q: %s: the trigger comes due so often that a path is over a simulation's limit of %d events",
		model.ErrNotApplicable, w.contract.state.Name, key, mostEvents))
	w.contract.state = nil
	return false
}
