package clausefile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/voltable"
	"github.com/tripline-quant/tripline/market"
)

// impliedVols evaluates quotes by expiry, or fits a smile to those by expiry and strike.
func (b *builder) impliedVols(t Term, rest market.Market) market.Volatility {
	quotes := b.quotes(t)
	if b.err != nil {
		return market.Volatility{}
	}
	if rest.Default.Possible() && rest.Default.Retained < 1 {
		b.tell(t, "these are taken as the vols before default, so with the hazard a call costs more than its quote")
	}
	if quotes[0].Strike == 0 {
		pillars := make([]market.Pillar, len(quotes))
		for i, q := range quotes {
			pillars[i] = market.Pillar{Time: q.Expiry, Value: q.Vol}
		}
		slices.SortStableFunc(pillars, func(p, q market.Pillar) int { return cmp.Compare(p.Time, q.Time) })
		return market.ImpliedVols(slices.Compact(pillars)...)
	}
	smile, first, err := b.smilesOf(t).fit(b.forwardsKey(rest), rest, quotes)
	if err != nil {
		b.blameMarket(err)
		return market.Volatility{}
	}
	if first {
		for _, notice := range voltable.Misfits(smile.Quotes()) {
			b.tell(t, notice)
		}
	}
	return smile.Vol()
}

// quotes reads a list of quotes or a table. If they have no strikes, each Strike is 0.
func (b *builder) quotes(t Term) []market.Quote {
	const example = "[[6m, 20%], [1y, 21%]], [[6m, 90, 22%], [6m, 100, 20%]] or the name of a table"
	if t.form == scalar {
		return b.table(t)
	}
	if t.form != list || len(t.Items) == 0 {
		b.failf(t, "must be like %s", example)
		return nil
	}
	var quotes []market.Quote
	var amounts []float64
	for _, item := range t.Items {
		n := len(item.Items)
		if item.form != list || n != len(t.Items[0].Items) || n != 2 && n != 3 {
			b.failf(item, "must be like %s", example)
			return nil
		}
		q := market.Quote{Expiry: b.time(item.Items[0]), Vol: b.fraction(item.Items[n-1], 0, text.BareVol).At(0, 0)}
		if n == 3 {
			strike := b.plain(item.Items[1], 0)
			if q.Strike = strike.At(0, 0); q.Strike <= 0 {
				b.failf(item, "a strike must be positive, not %v", q.Strike)
			} else if strike.whole == percent {
				q.Strike *= b.spot
			} else {
				amounts = append(amounts, q.Strike)
			}
		}
		quotes = append(quotes, q)
	}
	b.check(t, voltable.CheckStrikes(amounts, b.spot))
	return quotes
}

func (b *builder) table(t Term) []market.Quote {
	folder := b.folder
	if t.file != nil {
		folder = t.file.folder
	}
	table, err := b.smilesOf(t).table(folder, t.Text)
	if err != nil {
		b.failf(t, "%s: %w", text.Quote(t.Text), err)
		return nil
	}
	style := b.style
	style.Mark = b.mark
	quotes, notices, err := table.Quotes(style, b.spot)
	if err != nil {
		b.failf(t, "%s: %w", t.Text, err)
	}
	for _, notice := range notices {
		b.tell(t, t.Text+": "+notice)
	}
	return quotes
}

// tell gives the user a notice about a term.
func (b *builder) tell(t Term, notice string) {
	if b.notify != nil {
		b.notify(t.Key + ": " + notice)
	}
}

func (b *builder) smilesOf(t Term) *smiles {
	if t.file != nil {
		return &t.file.smiles
	}
	return b.smiles
}

// smiles remembers a file's tables and fits, so that the rows of a book or of a sweep
// share them. It is safe for concurrent use.
type smiles struct {
	tables memo[string, *voltable.Table]
	fits   memo[string, *market.Smile]
	told   sync.Once
}

func (s *smiles) table(folder, name string) (*voltable.Table, error) {
	return s.tables.get(folder+"\x00"+name, func() (*voltable.Table, error) {
		table, err := readTable(folder, filepath.FromSlash(name))
		if cause, ok := errors.AsType[*fs.PathError](err); ok {
			err = cause.Err
		}
		return table, err
	})
}

// readTable reads no file outside the folder, not even through a link, since whoever
// prices a file need not have written it.
func readTable(folder, name string) (*voltable.Table, error) {
	switch _, _, notFigure := text.Fraction(name, text.AnyMark); {
	case notFigure == nil:
		return nil, errors.New("this must be a list of quotes or the name of a table; a flat volatility is vol")
	case folder == "":
		return nil, errors.New("a table can be named only by a file that is read by its name")
	case !filepath.IsLocal(name):
		return nil, errors.New("a table must be in or under the folder of the file that names it")
	}
	root, err := os.OpenRoot(folder)
	if err != nil {
		return nil, err
	}
	defer func() { _ = root.Close() }() // it was only read
	if info, err := root.Stat(name); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("this is not a regular file")
	}
	file, err := root.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return voltable.Read(file)
}

// forwardsKey returns a text that two markets share only if they have the same forwards.
func (b *builder) forwardsKey(m market.Market) string {
	key := fmt.Sprint(m.Spot, m.Dividends, m.ProportionalDividends)
	for i, c := range [...]market.Curve{m.Rate, m.Yield} {
		key += fmt.Sprint(";", c.Dates())
		if !c.PiecewiseConstant() { // it is an expression, and is known by its text and all that it may read
			key += fmt.Sprint(b.style, b.spelt(b.terms.marketInForce().inGroup([...]string{"rate", "yield"}[i])))
			continue
		}
		for _, t := range append(slices.Clone(c.Dates()), 0) {
			key += fmt.Sprint(" ", c.At(t))
		}
	}
	return key
}

// spelt returns the text of some terms, and the values of the params and the expiry that they mention.
func (b *builder) spelt(terms Fields) (words []string) {
	for _, t := range terms {
		words = append(words, t.String())
		for _, name := range token.FindAllString(t.String(), -1) {
			if e, err := b.meaning(name, 0); err == nil {
				words = append(words, fmt.Sprint(e.At(0, 0)))
			}
		}
	}
	return words
}

// fit returns the smile of the quotes in m, and whether it is the file's first. A smile
// depends on the market only through its forwards, which have the given key.
func (s *smiles) fit(forwards string, m market.Market, quotes []market.Quote) (smile *market.Smile, first bool, err error) {
	if smile, err = s.fits.get(fmt.Sprint(forwards, quotes), func() (*market.Smile, error) { return market.FitSmile(m, quotes) }); err == nil {
		s.told.Do(func() { first = true })
	}
	return smile, first, err
}

// memo remembers a few results. The zero memo is empty, and safe for concurrent use.
type memo[K comparable, V any] struct {
	mutex   sync.Mutex
	results map[K]func() (V, error)
}

func (m *memo[K, V]) get(key K, work func() (V, error)) (V, error) {
	const remembered = 256
	m.mutex.Lock()
	result, known := m.results[key]
	if !known {
		if m.results == nil || len(m.results) == remembered {
			m.results = map[K]func() (V, error){}
		}
		result = sync.OnceValues(work)
		m.results[key] = result
	}
	m.mutex.Unlock()
	return result()
}

// TableOf returns the path of the table of quotes that a clause file or a market file names, or "" if it names none.
func TableOf(name string) string {
	if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() || info.Size() > MaxFileSize {
		return ""
	}
	source, _ := os.ReadFile(name) // what cannot be read names no table
	root, _ := readDocument(bytes.NewReader(source))
	for _, t := range root.Items {
		for _, field := range append([]Term{t}, t.Items...) {
			if field.form == scalar && field.Key != "" && marketFields().usual(field.Key) == "implied_vols" {
				return filepath.Join(filepath.Dir(name), filepath.FromSlash(field.Text))
			}
		}
	}
	return ""
}
