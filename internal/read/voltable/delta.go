package voltable

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/tabular"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
)

// pillar is a quote of a smile by delta, such as the 25-delta risk reversal. Its delta is in percent.
type pillar struct {
	kind  string
	delta float64
}

// The kinds of pillar. The call's vol is atm + bf + rr/2, and the put's is atm + bf − rr/2.
const (
	atm          = "ATM"
	ofCall       = "C"
	ofPut        = "P"
	riskReversal = "rr"
	butterfly    = "bf"
)

func (p pillar) isSpread() bool { return p.kind == riskReversal || p.kind == butterfly }

// label is a pillar as a table names it: perhaps as its bid or its ask, and with a unit.
type label struct {
	pillar
	quote, unit string
}

var (
	pillarKinds = map[string]string{
		"c": ofCall, "call": ofCall, "p": ofPut, "put": ofPut, "rr": riskReversal, "riskreversal": riskReversal,
		"bf": butterfly, "fly": butterfly, "butterfly": butterfly,
	}
	// pillarKey matches the [text.Key] of a label such as atm_vol, rr25, 10DP or "25 delta call bid".
	pillarKey = regexp.MustCompile(`^(?:vol|iv|sigma)?(?:atm|([1-9]\d?)(?:delta|d|δ)?([a-z]+?)|([a-z]+?)(?:delta|d|δ)?([1-9]\d?)(?:delta|d|δ)?)(?:vol|iv|volatility)?(bid|ask|mid)?$`)
	// marketStrangle matches a strangle that is priced at one vol, from which the smile's butterfly differs.
	marketStrangle = regexp.MustCompile(`^(\d+d?(ms|str)|(ms|str)\d+d?)$`)
)

// pillarOf reads a label, and reports whether s is one.
func pillarOf(s string) (l label, ok bool) {
	if s == "" || tabular.IsNumber(s) {
		return l, false
	}
	t := tabular.TitleOf(s)
	m := pillarKey.FindStringSubmatch(t.Key)
	if l.unit = tabular.UnitOf(t.After); m == nil || l.unit == "" && t.After != "" || decimalDelta.MatchString(s) {
		return l, false
	}
	l.kind, l.quote = atm, strings.TrimPrefix(m[5], "mid")
	if digits := m[1] + m[4]; digits != "" {
		l.delta, _ = strconv.ParseFloat(digits, 64) // it is digits
		l.kind = pillarKinds[m[2]+m[3]]
	}
	return l, l.kind != ""
}

// decimalDelta matches a label such as 2.5P, whose key is that of 25P.
var decimalDelta = regexp.MustCompile(`\d[.,]\d`)

// isWing reports whether s is a label, but not of the option at the money.
func isWing(s string) bool {
	l, ok := pillarOf(s)
	return ok && l.kind != atm
}

// deltaUnit returns the unit of the numbers under a title such as "put delta".
func deltaUnit(title string) string {
	for _, word := range strings.Fields(tabular.Words(title)) {
		if word == "call" || word == "put" {
			return word + " " + delta
		}
	}
	return delta
}

func (r *reading) byDelta(entries []*entry) bool {
	onlyATM := !slices.ContainsFunc(entries, func(e *entry) bool { l, _ := pillarOf(e.strike.Text); return l.kind != atm })
	return onlyATM && r.Convention != market.SmileConvention{} ||
		slices.ContainsFunc(entries, func(e *entry) bool { return strings.HasSuffix(e.strike.Unit, delta) || isWing(e.strike.Text) })
}

// deltaQuotes reads entries whose strikes are pillars.
func (r *reading) deltaQuotes(entries []*entry) (quotes []market.Quote, _ error) {
	labels, err := r.labels(entries)
	if err != nil {
		return nil, err
	}
	if r.Convention == (market.SmileConvention{}) {
		return nil, errors.New("the quotes are by delta, which needs smile_convention: {delta: spot|forward|spot-adjusted|forward-adjusted, atm: delta-neutral|forward}")
	}
	var outrights, spreads []*entry
	for _, e := range entries {
		if e.vol.Unit = cmp.Or(labels[e].unit, e.vol.Unit); labels[e].isSpread() {
			spreads = append(spreads, e)
		} else {
			outrights = append(outrights, e)
		}
	}
	if len(outrights) == 0 {
		return nil, errors.New("there is no vol at the money: call its column atm")
	}
	if outrights, err = r.vols(outrights); err != nil {
		return nil, err
	}
	guessed, err := r.settleUnit(outrights, true)
	if err == nil {
		err = cmp.Or(guessed.check(outrights), r.spreads(spreads, outrights, guessed))
	}
	for _, smile := range byExpiry(slices.Concat(outrights, spreads)) {
		if err != nil {
			break
		}
		if quotes, err = r.appendSmile(quotes, smile, labels); err != nil {
			err = smile[0].expiry.Errorf("%s: %w", smile[0].expiry.Text, err)
		}
	}
	return quotes, err
}

// labels returns each entry's pillar. A number is a delta only if something says whether it is a call's or a put's:
// its row's type, its header, or negative numbers for the puts.
func (r *reading) labels(entries []*entry) (map[*entry]label, error) {
	labels, numbers, signed, scale := map[*entry]label{}, map[*entry]float64{}, false, 100.0
	for _, e := range entries {
		var ok bool
		if labels[e], ok = pillarOf(e.strike.Text); ok {
			continue
		}
		x, _, err := r.Ratio(e.strike)
		if err != nil || !strings.HasSuffix(e.strike.Unit, delta) {
			return nil, e.strike.Errorf("%s is not a quote by delta, such as 25P, ATM, 25C, rr25 or bf25", text.Quote(e.strike.Text))
		}
		if numbers[e], signed = x, signed || x < 0; math.Abs(x) > 1 {
			scale = 1
		}
	}
	for _, e := range entries {
		x, isNumber := numbers[e]
		s := cmp.Or(e.side, sides[strings.TrimSuffix(e.strike.Unit, " "+delta)])
		if x < 0 {
			s = put
		} else if signed {
			s = cmp.Or(s, call)
		}
		if isNumber && (s == 0 || x == 0) {
			return nil, e.strike.Errorf("nothing says whether a delta of %s is a call's or a put's: write it as in 25P, ATM or 25C", e.strike.Text)
		} else if isNumber {
			labels[e] = label{pillar: pillar{map[side]string{call: ofCall, put: ofPut}[s], math.Abs(x) * scale}}
		}
	}
	return labels, nil
}

// spreads reads the risk reversals and butterflies. Those with no unit have that of the vols, which their size must bear out:
// the largest is under half of a vol as a fraction, and over twice one if it is in percent.
func (r *reading) spreads(entries, outrights []*entry, vols guess) error {
	var bare []*entry
	largest := new(entry)
	for _, e := range entries {
		if err := r.readVol(e); err != nil {
			return err
		}
		if e.bare {
			bare = append(bare, e)
		}
		if e.bare && math.Abs(e.Vol) > math.Abs(largest.Vol) {
			largest = e
		}
	}
	size := math.Abs(largest.Vol) / median(list.Map(outrights, func(e *entry) float64 { return e.Vol }))
	small, large := size < 0.5, size > 2
	switch inherits := len(vols.bare) > 0; {
	case size == 0:
	case inherits && (vols.percent && small || !vols.percent && large), !inherits && !small && !large:
		return largest.vol.Errorf("the unit of %s is in doubt beside the vols: add (%%) or (fraction) to the headers", largest.vol.Text)
	case vols.percent || large:
		return r.inPercent(bare)
	}
	return nil
}

// appendSmile adds the quotes of one expiry.
func (r *reading) appendSmile(quotes []market.Quote, smile []*entry, labels map[*entry]label) ([]market.Quote, error) {
	vols, err := mids(smile, labels)
	if err == nil {
		err = addWings(vols)
	}
	if err != nil {
		return nil, err
	}
	for _, p := range sortedPillars(vols) {
		if p.isSpread() {
			continue
		}
		if vols[p] <= 0 {
			return nil, fmt.Errorf("the vol of %v comes to %.4g%%, but must be positive", p, 100*vols[p])
		}
		q, err := r.Convention.Quote(r.Market, smile[0].Expiry, map[string]float64{ofCall: 1, ofPut: -1}[p.kind]*p.delta/100, vols[p])
		if err != nil {
			return nil, fmt.Errorf("%v: %w", p, err)
		}
		quotes = append(quotes, q)
	}
	return quotes, nil
}

func (p pillar) String() string {
	switch {
	case p.kind == atm:
		return atm
	case p.isSpread():
		return fmt.Sprintf("%s%.4g", p.kind, p.delta)
	}
	return fmt.Sprintf("%.4g%s", p.delta, p.kind)
}

func sortedPillars(vols map[pillar]float64) []pillar {
	return slices.SortedFunc(maps.Keys(vols), func(a, b pillar) int { return cmp.Or(cmp.Compare(a.delta, b.delta), cmp.Compare(a.kind, b.kind)) })
}

// mids returns the value of each pillar, or else the mean of its bid and its ask.
func mids(smile []*entry, labels map[*entry]label) (map[pillar]float64, error) {
	quoted, vols := map[label]float64{}, map[pillar]float64{}
	for _, e := range smile {
		l := label{pillar: labels[e].pillar, quote: labels[e].quote}
		if earlier, twice := quoted[l]; twice && earlier != e.Vol {
			return nil, fmt.Errorf("%v is given twice, with different values", l.pillar)
		}
		quoted[l] = e.Vol
	}
	for _, e := range smile {
		p := labels[e].pillar
		bid, hasBid := quoted[label{pillar: p, quote: "bid"}]
		ask, hasAsk := quoted[label{pillar: p, quote: "ask"}]
		mid, hasMid := quoted[label{pillar: p}]
		if !hasMid && hasBid != hasAsk {
			return nil, fmt.Errorf("%v needs both a bid and an ask", p)
		} else if !hasMid {
			mid = (bid + ask) / 2
		}
		vols[p] = mid
	}
	return vols, nil
}

// addWings adds the call and the put of each risk reversal and butterfly. If the table has those too, they must agree.
func addWings(vols map[pillar]float64) error {
	const rounding = 2e-4 // of three quotes with two decimals in percent
	for _, p := range sortedPillars(vols) {
		if !p.isSpread() {
			continue
		}
		for _, needed := range [...]pillar{{atm, 0}, {riskReversal, p.delta}, {butterfly, p.delta}} {
			if _, ok := vols[needed]; !ok {
				return fmt.Errorf("%v needs %v", p, needed)
			}
		}
		mean, skew := vols[pillar{atm, 0}]+vols[pillar{butterfly, p.delta}], vols[pillar{riskReversal, p.delta}]/2
		for i, kind := range [...]string{ofCall, ofPut} {
			wing, x := pillar{kind, p.delta}, mean+float64(1-2*i)*skew
			if given, ok := vols[wing]; !ok {
				vols[wing] = x
			} else if math.Abs(given-x) > rounding {
				return fmt.Errorf("%v is %.4g%%, but the risk reversal and the butterfly make it %.4g%%", wing, 100*given, 100*x)
			}
		}
	}
	return nil
}
