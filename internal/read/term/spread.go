package term

import (
	"slices"

	"github.com/tripline-quant/tripline/internal/read/text"
)

// spreadKeys are what people call a credit spread, which a market states as a hazard.
var spreadKeys = Schema{"credit_spread credit_spreads spread spreads credit cds cds_spread cds_spreads z_spread oas"}

// spreadHint explains how to state a credit spread, if an unknown word stands for one and the names that it might have
// been are those of a market or of a whole file. Otherwise it returns "".
func spreadHint(word string, names []string) string {
	isSpread := spreadKeys.Usual(word) != "" || text.Closest(word, []string{"credit_spread", "market.credit_spread"}) != ""
	if !isSpread || !slices.Contains(names, "hazard") && !slices.Contains(names, "market") {
		return ""
	}
	return "; state a credit spread as the market's hazard, which is about spread / (1 − recovery rate), as in hazard: 300bp / (1 - 40%). " +
		"A state's recovery is what default pays, and the market's default_drop is the fraction of the spot that it takes"
}
