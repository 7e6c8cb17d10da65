package market

import (
	"fmt"

	"github.com/tripline-quant/tripline/boundary"
)

// Default is the risk that the issuer fails. The contract then ends, and pays the
// recovery of its state. Until then the spot's drift is raised by Hazard·(1 − Retained),
// which makes up for its expected loss. With the zero Default the issuer never fails.
type Default struct {
	// Hazard is the rate a year at which default arrives, by spot and time.
	Hazard boundary.Func
	// Retained is the fraction of the spot that is left after default.
	Retained float64
}

// Possible reports whether d has a hazard.
func (d Default) Possible() bool { return d.Hazard != boundary.Func{} }

func (d Default) validate() error {
	if d.Hazard.Variables() != nil {
		return fmt.Errorf("hazard: cannot depend on a contract's variable %q", d.Hazard.Variables()[0])
	}
	if hazard, _, ok := d.Hazard.AsExponential(); ok && !(hazard >= 0 && finite(hazard)) {
		return fmt.Errorf("hazard: must be finite and not negative, not %v", hazard)
	}
	if !(d.Retained >= 0 && d.Retained <= 1) {
		return fmt.Errorf("default_drop: must be from 0 to 1, not %v", 1-d.Retained)
	}
	return nil
}
