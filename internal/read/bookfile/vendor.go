package bookfile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// isMissing reports whether s is what a vendor writes for want of a value.
func isMissing(s string) bool {
	return len(s) <= len("-999.99") && slices.Contains([]string{"-", "--", "n/a", "#n/a", "na", "nan", "null", "none", "unch", "-99.99", "-999", "-999.99", "-9999"}, strings.ToLower(text.Plain(s)))
}

// packed is terms that one cell holds together.
type packed struct {
	kind, exercise, barrier, strike, expiry string
	inCoin                                  bool // its quotes are in units of the underlying
}

var compoundType = regexp.MustCompile(`^(american|european)?(.*?)(american|european)?(call|put)s?(?:option)?(american|european)?(.*?)(?:option)?$`)

// readType reads a type such as P, european_call or "down-and-out put".
func readType(s string) (t packed, ok bool) {
	key := text.Key(s)
	if put, plain := isPut[key]; plain {
		return packed{kind: map[bool]string{false: "call", true: "put"}[put]}, true
	}
	m := compoundType.FindStringSubmatch(key)
	if m == nil {
		return t, false
	}
	t = packed{kind: m[4], exercise: m[1] + m[3] + m[5], barrier: strings.TrimSuffix(m[2]+m[6], "barrier")}
	_, known := barrierTypes[t.barrier]
	return t, known || m[2]+m[6] == ""
}

var (
	osiSymbol     = regexp.MustCompile(`^(?:O:)?([A-Z][A-Z0-9.]{0,6}?) *(\d{6})([CP])(\d{8})$`)
	deribitSymbol = regexp.MustCompile(`^([A-Z0-9_]+)-(\d\d?[A-Z]{3}\d\d)-(\d+(?:d\d+)?)-([CP])$`)
	// cboeSymbol has the year, the day, and a letter for the month: A to L for a call, and M to X for a put.
	cboeSymbol = regexp.MustCompile(`^\d\d \w{3} ([\d.]+) \(([A-Z]+\d??)(\d\d)(\d\d)([A-X])[\d.]+(?:-\w+)?\)$`)
	// europeanRoots are those of the American exchanges' index options.
	europeanRoots = strings.Fields("SPX SPXW XSP NDX NDXP XND RUT RUTW MRUT DJX XEO VIX VIXW")
)

// namesRoot reports whether a column's name says that it may hold the ticker of the underlying.
func namesRoot(name string) bool {
	return slices.Contains(strings.Fields("root ticker symbol underlying underlyingsymbol underlyingticker optionroot rootsymbol class"), text.Key(name))
}

// readSymbol reads one of the Options Symbology Initiative, as ABC270618P00080000; of Cboe's older tables,
// as "27 Jun 80.00 (ABC2718R80)"; or of Deribit, as BTC-25JUN27-90000-C.
func readSymbol(s string) (t packed, ok bool) {
	style := func(root string) string {
		return map[bool]string{true: "european"}[slices.Contains(europeanRoots, root)]
	}
	if m := osiSymbol.FindStringSubmatch(s); m != nil {
		return packed{kind: m[3], exercise: style(m[1]), expiry: "20" + m[2], strike: m[4][:5] + "." + m[4][5:]}, true
	}
	if m := cboeSymbol.FindStringSubmatch(s); m != nil {
		letter := m[5][0] - 'A'
		return packed{kind: [...]string{"call", "put"}[letter/12], exercise: style(m[2]), expiry: fmt.Sprintf("20%s-%d-%s", m[3], letter%12+1, m[4]), strike: m[1]}, true
	}
	m := deribitSymbol.FindStringSubmatch(s)
	if m == nil {
		return t, false
	}
	date, err := time.Parse("2Jan06", m[2])
	return packed{m[4], "european", "", strings.Replace(m[3], "d", ".", 1), date.Format(time.DateOnly) + " 08:00Z", !strings.Contains(m[1], "_")}, err == nil
}

var effects = map[string]string{"in": "in", "knockin": "in", "ki": "in", "out": "out", "knockout": "out", "ko": "out"}

// supply gives a term its text, and reports whether it lacked one.
func (p *parser) supply(c column, s string) bool {
	wanted := s != "" && !p.given(c) && !p.reader.set.has(c)
	if wanted {
		p.cells[c] = sheet.Cell{Text: s, Kind: sheet.Machine}
	}
	return wanted
}

// unpack gives each term its own cell, where a file has several in one or one in several.
func (p *parser) unpack() {
	h := p.record.header
	if p.given(colKnock) && !p.reader.set.has(colBarrierType) && barrierTypes[text.Key(p.cells[colBarrierType].Text)] == (barrierType{}) {
		p.cells[colBarrierType].Text += " " + cmp.Or(effects[text.Key(p.cells[colKnock].Text)], p.cells[colKnock].Text)
	}
	if _, plain := isPut[p.cells[colType].Text]; !plain {
		if t, ok := readType(p.cells[colType].Text); ok {
			if !p.supply(colExercise, t.exercise) && t.exercise != "" && !p.reader.set.has(colExercise) && isEuropean[t.exercise] != isEuropean[text.Key(p.cells[colExercise].Text)] ||
				!p.supply(colBarrierType, t.barrier) && t.barrier != "" && !p.reader.set.has(colBarrierType) && barrierTypes[t.barrier] != barrierTypes[text.Key(p.cells[colBarrierType].Text)] {
				p.failf(colType, "%s contradicts the row's exercise or barrier_type", text.Quote(p.cells[colType].Text))
			}
			p.cells[colType].Text = t.kind
		}
	}
	p.unpackSymbol()
	if p.supply(colType, h.side); h.side != "" && (h.has(colID) || !p.given(colID)) {
		p.cells[colID].Text = cmp.Or(p.cells[colID].Text, strconv.Itoa(p.Index)) + " " + h.side
	}
}

// unpackSymbol takes what a row lacks from its symbol, and an index's style of exercise from its root.
func (p *parser) unpackSymbol() {
	h := p.record.header
	if h.has(colSymbol) {
		t, ok := readSymbol(p.cells[colSymbol].Text)
		if supplied := [...]bool{p.supply(colType, t.kind), p.supply(colStrike, t.strike), p.supply(colExpiry, t.expiry)}; supplied != [3]bool{} {
			p.supply(colID, p.cells[colSymbol].Text)
		} else if !ok && !p.given(colExpiry) {
			p.failf(colSymbol, "%s is not an OSI or Deribit symbol", text.Quote(p.cells[colSymbol].Text))
		}
		if p.inCoin = t.inCoin; p.supply(colExercise, t.exercise) {
			p.reader.tell("european", p.place()+": the symbol is that of a European option, and is priced as one; --set exercise= replaces that")
		}
	}
	for k := 0; k < len(h.roots) && !p.given(colExercise); k++ {
		root := strings.TrimLeft(p.record.At(h.roots[k]).Text, "^$._")
		if slices.Contains(europeanRoots, root) && p.supply(colExercise, "european") {
			p.reader.tell("european", fmt.Sprintf("%s: options on %s are European, and are priced so; --set exercise= replaces that", p.place(), root))
		}
	}
}

// scale applies the factors of --column, and checks that columns for the same term still agree.
func (p *parser) scale() {
	h := p.record.header
	for c := range column(len(columns)) {
		if a := &p.reader.layout.assigned[c]; a.times > 0 && p.given(c) && !p.reader.set.has(c) && !isMissing(p.cells[c].Text) {
			x := p.read(c, p.cells[c].Text, parseNumber) * a.times / a.over
			if p.cells[c] = (sheet.Cell{Text: strconv.FormatFloat(x, 'f', -1, 64), Kind: sheet.Machine}); columns[c].holds == ratio {
				p.cells[c].Kind = sheet.Fraction
			} else if columns[c].holds == period {
				p.cells[c].Text += "y"
			}
		}
	}
	for _, twin := range h.twins {
		if !h.agree(&p.record.Record, twin, p.style) {
			p.failf(twin.column, "it differs from %s; choose with --column %s=HEADER", text.Quote(h.names[twin.index]), columns[twin.column].name)
		}
	}
}

// inSpotsUnit returns a strike, which OptionMetrics gives in thousandths.
func (p *parser) inSpotsUnit(strike float64) float64 {
	const high, thousandths, far = 5, 32, 100 // times the spot
	h, spot := p.record.header, p.reader.marketSpot
	if p.given(colSpot) {
		spot, _ = text.Number(p.cells[colSpot].Text, text.Point) // if it is written otherwise, it is read below
		if spot == 0 || strike > high*spot {
			spot = p.number(colSpot)
		}
	}
	switch {
	case !(spot > 0) || strike < high*spot || p.reader.layout.settles(colStrike):
	case h.titles[colStrike].key == "strikeprice" && h.titles[colExpiry].key == "exdate" && (strike >= thousandths*spot || strike >= 1000*high):
		p.reader.tell("thousandths", fmt.Sprintf("%s: %s is read in thousandths, as OptionMetrics writes it; --column chooses", p.place(), text.Quote(h.name(colStrike))))
		return strike / 1000
	case strike >= far*spot:
		p.reader.tell("far", fmt.Sprintf("%s: the strike is %.0f times the spot; if it is in thousandths, give %s", p.place(), strike/spot, flag("column", "strike="+h.name(colStrike)+"/1000")))
	}
	return strike
}

// quote returns the price to match: the row's own, or else the middle of its bid and ask.
func (p *parser) quote() (price float64, given bool) {
	if p.given(colQuote) {
		return p.number(colQuote), true
	}
	if !p.given(colBid) || !p.given(colAsk) || isZero(p.cells[colAsk].Text) {
		return 0, false
	}
	bid, ask := p.notNegative(colBid, p.number(colBid)), p.number(colAsk)
	if ask < bid {
		p.failf(colAsk, "%v is below the bid, %v", ask, bid)
	}
	price, notice := (bid+ask)/2, "the quote is the middle of bid and ask"
	if p.inCoin {
		price, notice = price*p.Problem.Market.Spot, notice+", times the spot, since Deribit quotes in the coin"
	}
	p.reader.tell("mid", notice)
	return price, p.Err == nil
}
