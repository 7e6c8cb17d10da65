package voltable

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/tabular"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/vendors"
)

// list reads a table whose rows each have a quote, or those of a call and a put.
func (r *reading) list() (entries []*entry, _ error) {
	for _, f := range r.Frames(isListHeader) {
		if len(f.Rows) == 0 {
			continue
		}
		more, err := newListing(r, f).entries()
		if err != nil {
			return nil, err
		}
		entries = append(entries, more...)
	}
	r.chain = slices.ContainsFunc(entries, func(e *entry) bool { return e.side != 0 || e.bid.Column > 0 })
	return entries, nil
}

// listing is a frame, and the meaning and the side of each of its columns.
type listing struct {
	*tabular.Frame
	of       *reading
	meanings []meaning
	sides    []side
}

func newListing(r *reading, f *tabular.Frame) *listing {
	l := &listing{Frame: f, of: r}
	own := vendors.Own(list.Map(f.Columns, func(c *tabular.Column) string { return c.Key }))
	for _, c := range f.Columns {
		m, s := meaningOf(c.Title)
		if i := slices.IndexFunc(own, func(n vendors.Name) bool { return n.Key == c.Key }); i >= 0 && own[i].Term != "valuation_date" {
			m = meaning{own[i].Term, 1, own[i].Unit}
		}
		l.meanings, l.sides = append(l.meanings, m), append(l.sides, s)
	}
	return l
}

// best returns the columns of the lowest rank for a term, among those of one side.
func (l *listing) best(term string, s side) []*tabular.Column {
	all := l.Where(func(c *tabular.Column) bool { return l.meanings[c.Index].term == term && l.sides[c.Index] == s })
	if term == vol && len(all) > 1 { // beside another, a column called vol that has only whole numbers is the volume
		all = slices.DeleteFunc(all, func(c *tabular.Column) bool {
			return c.Key == vol && !slices.ContainsFunc(l.Fields(c, ""), func(f tabular.Field) bool { return !count.MatchString(f.Text) })
		})
	}
	slices.SortStableFunc(all, func(a, b *tabular.Column) int { return cmp.Compare(l.meanings[a.Index].rank, l.meanings[b.Index].rank) })
	if i := slices.IndexFunc(all, func(c *tabular.Column) bool { return l.meanings[c.Index].rank > l.meanings[all[0].Index].rank }); i >= 0 {
		return all[:i]
	}
	return all
}

var count = regexp.MustCompile(`^(\d*|\d+(,\d{3})+|-)$`)

// first takes the cells of the best column for a term that only checks the quotes. They are gaps if there is none.
func (l *listing) first(term string, s side) []tabular.Field {
	for _, c := range l.best(term, s) {
		c.Taken = true
		return l.Fields(c, term)
	}
	return l.Fields(nil, term)
}

// These match the titles of columns that would change the smile, in the form of [tabular.Words].
var (
	otherSmile  = regexp.MustCompile(`(\b|\d)(rr|bf|fly|butterfly|risk ?rev\w*|strangle|shift|displacement)(\b|\d)`)
	otherStrike = regexp.MustCompile(otherSmile.String() + `|\bs\w{2,3}ke|strik|\bstrk|money|delta|δ|skew|smile|slope|curvature|wing|(vol|iv) ?\d\d|^\d`)
	deltaTitle  = regexp.MustCompile(`^((call|put) ?)?(delta|δ)( (call|put))?( %)?$`)
)

func (l *listing) entries() ([]*entry, error) {
	if err := l.keepAsset(); err != nil {
		return nil, err
	}
	symbols := l.symbols()
	if err := l.keepRoot(symbols); err != nil {
		return nil, err
	}
	byStrike, err := l.strikeColumn(symbols != nil)
	if err != nil {
		return nil, err
	}
	times, err := l.TakeTimes(expiry, func(c *tabular.Column) int {
		if rank := tabular.TimeRank(c.Title); symbols == nil || !c.Is("date time") { // which are then those of the quote
			return rank
		}
		return 0
	})
	if err != nil {
		return nil, err
	}
	if len(l.Rows) == 0 {
		return nil, nil
	}
	rows, err := l.rows(times, byStrike, symbols)
	if err != nil {
		return nil, err
	}
	if err := l.checkConventions(byStrike); err != nil {
		return nil, err
	}
	if rows[0].strike.Column == 0 && slices.ContainsFunc(l.Columns, func(c *tabular.Column) bool { return isWing(c.Text) }) {
		return l.ofPillars(rows)
	}
	l.findSides(byStrike)
	var entries []*entry
	for _, s := range [...]side{0, call, put} {
		more, err := l.ofSide(rows, s)
		if err != nil {
			return nil, err
		}
		if entries = append(entries, more...); s == 0 && more != nil {
			break
		}
	}
	if entries == nil {
		return nil, errors.New("no column has the vols: call it vol, or give both bid_iv and ask_iv")
	}
	for _, c := range l.best("am_settlement", 0) {
		c.Taken = true
		l.Notify("options that settle at the open are taken to expire with the others of their date; a time of day in the expiry is exact")
	}
	if rows[0].strike.Column == 0 {
		return entries, l.Finish(otherStrike, "there is no strike: give strikes as amounts or in percent of the spot, or deltas as in 25P, ATM and 25C")
	}
	return entries, l.Finish(otherSmile, "give the smile either by strike or by delta, with lognormal vols")
}

// ofPillars returns the entries of a smile that has a column for each delta.
func (l *listing) ofPillars(rows []entry) (entries []*entry, _ error) {
	for _, c := range l.Where(func(*tabular.Column) bool { return true }) {
		if _, ok := pillarOf(c.Text); !ok {
			if err := checkUnread(tabular.Field{Cell: sheet.Cell{Text: c.Text}}); err != nil {
				return nil, err
			}
			continue
		}
		for i, f := range l.Take(c, vol) {
			e := rows[i]
			e.vol, e.strike = f, partOf(f, strike, c.Text)
			entries = append(entries, &e)
		}
	}
	return entries, l.Finish(otherSmile, "name it as in rr25 or bf25")
}

// keepAsset leaves the rows of one underlying. A column that has one name for each expiry, as that of futures does, or that
// has the options' own symbols, does not tell underlyings apart.
func (l *listing) keepAsset() error {
	times := l.best(expiry, 0)
	for _, c := range l.Named(tickers) {
		nameAt, shared := map[string]string{}, false
		for i := 0; i < len(l.Rows) && len(times) > 0; i++ {
			when, name := l.Rows[i].At(times[0].Index).Text, l.Rows[i].At(c.Index).Text
			shared = shared || strings.EqualFold(name, l.of.Asset) || cmp.Or(nameAt[when], name) != name
			nameAt[when] = name
		}
		c.Taken = len(times) > 0 && !shared || l.Holds(c, func(f tabular.Field) bool {
			return len(f.Text) > len("BRK.B US Equity") || isOption.MatchString(f.Text)
		})
	}
	return l.KeepAsset(l.of.Asset, tickers)
}

// keepRoot leaves the rows of one underlying, if the options' symbols have several. An adjusted series adds a digit to
// its root, and the weekly series of an index adds a letter.
func (l *listing) keepRoot(symbols *tabular.Column) error {
	if symbols == nil {
		return nil
	}
	return l.KeepNamed(l.of.Asset, symbols, func(s string) string {
		option, _ := vendors.ReadSymbol(s)
		root := strings.TrimRight(option.Root, "0123456789")
		if vendors.OfRoot(root) != nil && vendors.OfRoot(root[:len(root)-1]) != nil {
			return root[:len(root)-1]
		}
		return root
	})
}

// isOption matches a symbol that has a date or a strike in it, and a side.
var isOption = regexp.MustCompile(`\d.*[CP].*\d|\d[ -]?[CP]E?$`)

// strikeColumn takes the column of strikes, or else of deltas. It is nil if there is neither.
func (l *listing) strikeColumn(hasSymbols bool) (*tabular.Column, error) {
	c, err := tabular.One(strike, l.best(strike, 0))
	if l.of.namesStrikes = c != nil; c == nil && err == nil && !hasSymbols {
		labelled := l.Where(func(c *tabular.Column) bool { return l.Holds(c, func(f tabular.Field) bool { return isWing(f.Text) }) })
		if c, err = tabular.One(delta, labelled, l.Matching(deltaTitle)); c != nil {
			l.meanings[c.Index].unit = deltaUnit(c.Text)
		}
	}
	l.Take(c, strike)
	return c, err
}

// symbols returns the first column of options' symbols, or nil.
func (l *listing) symbols() *tabular.Column {
	for _, c := range l.Columns {
		if m := l.meanings[c.Index]; (m.term == symbol || c.Is(symbolNames)) &&
			l.Holds(c, func(f tabular.Field) bool { _, ok := vendors.ReadSymbol(f.Text); return ok }) {
			c.Taken = true
			return c
		}
	}
	return nil
}

// rows returns what each row says, but for its vols and prices. A symbol gives whatever has no column of its own.
func (l *listing) rows(times []tabular.Field, byStrike, column *tabular.Column) ([]entry, error) {
	if times == nil && column == nil {
		return nil, errors.New("no column has the expiries: call it expiry")
	}
	var types *tabular.Column
	for _, c := range l.Where(func(c *tabular.Column) bool {
		return l.meanings[c.Index].term == kind || c.Text != "" && l.meanings[c.Index].term == ""
	}) {
		if types == nil && l.Holds(c, func(f tabular.Field) bool { return sideOf(f.Text) != 0 }) {
			types = c
		}
	}
	strikes, symbols, typed := l.Fields(byStrike, strike), l.Fields(column, symbol), l.Take(types, kind)
	spots, forwards := l.first("spot", 0), l.first("forward", 0)
	unit := l.strikeUnit(byStrike)
	hasLetters := slices.ContainsFunc(strikes, func(f tabular.Field) bool {
		_, letter := vendors.CutType(f.Text)
		return letter != "" && !isWing(f.Text) // a column that has only such as 25C holds deltas
	})
	rows := make([]entry, len(l.Rows))
	for i := range rows {
		option, _ := vendors.ReadSymbol(symbols[i].Text)
		e := entry{strike: strikes[i], spot: spots[i], forward: forwards[i], side: cmp.Or(sideOf(typed[i].Text), sideOf(option.Type), sideOf(l.Rows[i].Section))}
		if e.expiry = partOf(symbols[i], expiry, option.Expiry); times != nil {
			e.expiry = times[i]
		}
		if byStrike != nil {
			e.strike.Unit = unit
			if number, letter := vendors.CutType(e.strike.Text); letter != "" && hasLetters {
				e.strike.Text, e.side = number, sideOf(letter)
			}
		} else if column != nil {
			e.strike = partOf(symbols[i], strike, option.Strike)
		}
		if e.side == 0 && !tabular.IsGap(typed[i].Text) && e.strike.Unit != delta && !tabular.TitleOf(typed[i].Text).Is("atm straddle both") {
			return nil, typed[i].Errorf("must be call or put, not %s", text.Quote(typed[i].Text))
		}
		rows[i] = e
	}
	return rows, nil
}

// partOf returns a value that a cell implies, at the place of that cell.
func partOf(f tabular.Field, name, value string) tabular.Field {
	f.Cell, f.Name, f.Unit = sheet.Cell{Text: value, Kind: sheet.Machine}, name, ""
	return f
}

// sideOf reads a word such as C, put or "European call".
func sideOf(s string) side {
	key := text.Key(s)
	for _, style := range [...]string{"european", "american", "options", "option"} {
		key = strings.Replace(key, style, "", 1)
	}
	return sides[key]
}

// findSides gives sides to the columns of a chain that has the same titles on the left and the right of its strikes.
// The calls are on the left, unless the titles above say otherwise or the bids there rise with the strike.
func (l *listing) findSides(byStrike *tabular.Column) {
	vols := l.best(vol, 0)
	if byStrike == nil || len(vols) != 2 || vols[0].Index > byStrike.Index || vols[1].Index < byStrike.Index ||
		l.meanings[vols[0].Index] != l.meanings[vols[1].Index] || !strings.HasPrefix(vols[1].Text, vols[0].Text) {
		return
	}
	left, above := call, strings.ToLower(l.Above)
	if i := strings.LastIndex(above, "put"); i >= 0 && i < strings.LastIndex(above, "call") {
		left = put
	}
	if bids := l.best("bid", 0); len(bids) == 2 {
		left = cmp.Or(l.sideByPrices(byStrike, bids[0]), left)
	}
	for i := range l.sides {
		if term := l.meanings[i].term; term == vol || term == quotedVol || term == "bid" || term == "ask" {
			l.sides[i] = left * side(cmp.Compare(byStrike.Index, i))
		}
	}
}

// sideByPrices returns call if a column's prices mostly fall as the strike rises, and put if they mostly rise.
func (l *listing) sideByPrices(byStrike, prices *tabular.Column) side {
	var strikes, values []float64
	cells := l.Fields(prices, "")
	for i, f := range l.Fields(byStrike, "") {
		k, errStrike := l.Number(f)
		if price, err := l.Number(cells[i]); err == nil && errStrike == nil {
			strikes, values = append(strikes, k), append(values, price)
		}
	}
	falls := 0
	for i := 1; i < len(values); i++ {
		falls -= cmp.Compare(strikes[i], strikes[i-1]) * cmp.Compare(values[i], values[i-1])
	}
	return side(cmp.Compare(falls, 0))
}

// ofSide returns an entry for each row from the columns of one side, or none if these have no vols.
func (l *listing) ofSide(rows []entry, s side) (entries []*entry, _ error) {
	c, err := tabular.One(vol, l.best(vol, s))
	var other *tabular.Column
	if quoted := l.best(quotedVol, s); c == nil && len(quoted) == 2 {
		c, other = quoted[0], quoted[1]
	}
	if err != nil || c == nil {
		return nil, err
	}
	vols, askVols, bids, asks := l.Take(c, vol), l.Take(other, vol), l.first("bid", s), l.first("ask", s)
	for i, e := range rows {
		e.vol, e.askVol, e.bid, e.ask, e.side = vols[i], askVols[i], bids[i], asks[i], cmp.Or(s, e.side)
		if e.vol.Unit = cmp.Or(e.vol.Unit, l.meanings[c.Index].unit); other != nil && tabular.IsGap(e.askVol.Text) {
			e.vol.Text = ""
		}
		entries = append(entries, &e)
	}
	return entries, nil
}
