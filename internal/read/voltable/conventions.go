package voltable

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/tripline-quant/tripline/internal/read/tabular"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
)

// strikeUnit returns the unit of a column of strikes. The table's titles may say that relative ones are of the forward.
func (l *listing) strikeUnit(c *tabular.Column) string {
	if c == nil {
		return ""
	}
	unit := strikeUnit(c.Title, l.meanings[c.Index])
	if (unit == relative || unit == tabular.Percent) && byForward.MatchString(l.Above) {
		return ofTheForward
	}
	return unit
}

// These match the title of a column that says how each row is quoted, and what it may say that is not read.
var (
	deltaConvention = regexp.MustCompile(`\bdelta (type|conv\w*)|\b(premium|prem) (adj\w*|incl\w*)`)
	volConvention   = regexp.MustCompile(`\b(vol|volatility|quote) (type|conv\w*|model)`)
	otherVol        = regexp.MustCompile(`^(normal|bachelier|shifted|local)`)
	strikeType      = regexp.MustCompile(`\bstrike (type|conv\w*|unit)`)
	relativeStrike  = regexp.MustCompile(`percent|pct|%|relative|money|delta`)
)

// checkConventions refuses rows that say that they are quoted in a way that would be misread.
func (l *listing) checkConventions(byStrike *tabular.Column) error {
	strikes := l.Fields(byStrike, strike)
	mayBeRelative := byStrike != nil && l.strikeUnit(byStrike) == "" && !showsStrike(strikes[0]) && (near(strikes, 100) || near(strikes, 1))
	for _, c := range l.Where(func(*tabular.Column) bool { return true }) {
		title := tabular.Words(c.Text)
		says := func(words *regexp.Regexp) bool {
			return slices.ContainsFunc(l.Fields(c, ""), func(f tabular.Field) bool { return words.MatchString(tabular.Words(f.Text)) })
		}
		var remedy string
		switch {
		case deltaConvention.MatchString(title) && l.of.Convention != market.SmileConvention{}:
			remedy = "smile_convention serves the whole table, so check that it holds for every row, and take the column out"
		case volConvention.MatchString(title) && says(otherVol):
			remedy = "give Black's lognormal vols"
		case strikeType.MatchString(title) && mayBeRelative && says(relativeStrike):
			remedy = "call the strikes moneyness if they are relative to the spot, or else take the column out"
		default:
			continue
		}
		return fmt.Errorf("the column %s is not read, and could change the price: %s", text.Quote(c.Text), remedy)
	}
	return nil
}
