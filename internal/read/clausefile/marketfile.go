package clausefile

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/market"
)

// MarketFile is a file with the keys of a market at its top. It is safe for concurrent use.
type MarketFile struct {
	name, folder string
	fields       Fields
	today        Fields // valuation_date, if the file has it
	order        text.Order
	smiles       smiles
}

// surroundings are what the evaluation of a market needs beside its terms.
type surroundings struct {
	// base has the parts of the market that no term states.
	base   market.Market
	folder string
	mark   text.Mark // of a table that does not show its own
	smiles *smiles
	notify func(string)
}

// OpenMarket reads the market file of that name. Its errors begin with the name.
func OpenMarket(name string) (*MarketFile, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, namedError(name, err)
	}
	defer func() { _ = file.Close() }() // it was only read
	return ReadMarket(file, name, filepath.Dir(name))
}

// ReadMarket reads a market file. The name is for messages, and the folder holds its
// table of quotes; either may be empty.
func ReadMarket(file io.Reader, name, folder string) (*MarketFile, error) {
	f := &MarketFile{name: name, folder: folder}
	root, err := readDocument(file)
	if err == nil {
		err = f.read(root)
	}
	if err != nil {
		return nil, namedError(name, err)
	}
	f.claim(f.fields)
	f.claim(f.today)
	return f, nil
}

func namedError(name string, err error) error {
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return errors.New(text.Join(": ", name, err.Error()))
}

// marketFileSchema lists what a market file may have beside the keys of a market, which
// may also stand under market, as in a clause file.
func marketFileSchema() schema {
	return schema{{"version"}, {"valuation_date", "today"}, {"market"}}
}

func (f *MarketFile) read(root Term) error {
	if root.form != mapping {
		return root.errorf("a market file is YAML with keys such as spot, rate and implied_vols; a table of quotes is named in it, as in implied_vols: quotes.csv")
	}
	top, err := append(marketSchema(), marketFileSchema()...).fields(root)
	if err != nil {
		return err
	}
	if v, ok := top.Get("version"); ok && v.Text != "1" && v.Text != "1.0" {
		return v.errorf("only version 1 of the format is known, not %s", text.Quote(v.Text))
	}
	if today, ok := top.Get("valuation_date"); ok {
		f.today = Fields{today}
	}
	f.order, root.Items = dateOrder(root), top.without(marketFileSchema().keys()...)
	if block, ok := top.Get("market"); ok && len(root.Items) > 0 {
		return root.Items[0].errorf("belongs under market, with the rest")
	} else if ok {
		root = block
	}
	if f.fields, err = readMarketFields(root); err != nil {
		return err
	}
	if len(f.fields) == 0 {
		return root.errorf("the file has no key of a market")
	}
	return checkRivals(f.fields)
}

// claim marks terms as those of f.
func (f *MarketFile) claim(terms []Term) {
	for i := range terms {
		terms[i].file = f
		f.claim(terms[i].Items)
	}
}

// WithoutModel returns the file's terms as they are written, but for those of the volatility and the jumps.
func (f *MarketFile) WithoutModel() Fields {
	return slices.DeleteFunc(slices.Concat(f.today, f.fields), ofModel)
}

func ofModel(t Term) bool { return group(t.Key) == "vol" || group(t.Key) == "jumps" }

// States reports whether the file states the part of the market that a column or an
// override names, in that way or another: zero_rates states rate.
func (f *MarketFile) States(name string) bool {
	key := marketFields().usual(name)
	return key != "" && f.replaces(key)
}

func (f *MarketFile) replaces(field string) bool {
	return slices.ContainsFunc(f.fields, func(t Term) bool {
		return t.Key == field || group(t.Key) == group(field) && t.Key != "mixing"
	})
}

// Dated returns style with the file's valuation date, if it has one. Any other that
// style has is an error, but a time of day in style replaces the file's.
func (f *MarketFile) Dated(style text.Style) (text.Style, error) {
	r, err := newReader(File{terms: Terms{Contract: f.today}, order: f.order}, style)
	if err == nil {
		style.Today, style.Now = r.style.Today, r.style.Now
	}
	return style, err
}

// under returns a reader of f, with any market file in the place of its own terms.
func (f File) under(o Options) (r *reader, err error) {
	if m := o.Market; m != nil {
		own := slices.DeleteFunc(slices.Clone(f.terms.Market), func(t Term) bool { return m.replaces(t.Key) })
		f.terms.Market, f.order = slices.Concat(own, m.fields), cmp.Or(f.order, m.order)
		if f.terms.market.Key == "" {
			f.terms.market = Term{Line: 1, file: m}
		}
		if f.terms.Contract.index("valuation_date") < 0 {
			f.terms.Contract = slices.Concat(f.terms.Contract, m.today)
		}
	}
	if r, err = newReader(f, o.Style); err != nil {
		return nil, err
	}
	r.surroundings = surroundings{folder: o.Folder, mark: o.Style.Mark, smiles: f.smiles, notify: o.Notify}
	if o.Market == nil {
		return r, nil
	}
	return r, r.agreeWith(o.Market, o.Style)
}

// agreeWith checks a market file's valuation date against the reader's, and takes its time of day if
// the reader has none. A time of day in the caller's style comes before that of either file.
func (r *reader) agreeWith(m *MarketFile, caller text.Style) error {
	stated, err := m.Dated(text.Style{Order: caller.Order})
	switch {
	case err != nil || stated.Today.IsZero():
		return err
	case !stated.Today.Equal(r.style.Today):
		return m.today[0].errorf("%s is not the clause file's, %s: drop one of them", stated.Today.Format(time.DateOnly), r.style.Today.Format(time.DateOnly))
	case !caller.Now.Known && stated.Now.Sub(r.style.Now) != 0:
		return m.today[0].errorf("%v is not the clause file's time of day, %v: drop one of them", stated.Now, r.style.Now)
	}
	r.style.Now = cmp.Or(r.style.Now, stated.Now)
	return nil
}

// Timeless reports whether the market is the same for contracts of any expiry. One with
// expressions is checked, and searched for kinks, only as far as the expiry.
func (f *MarketFile) Timeless() bool {
	return !slices.ContainsFunc(f.fields, func(t Term) bool {
		return t.Key != "implied_vols" && slices.ContainsFunc([]string{"S", "s", "t", "expiry"}, func(name string) bool { return mentions(t, name) })
	})
}

// Over returns the market for a contract of that expiry, with the parts of base that the
// file does not state. If base has no spot, the file must be whole. Each override of
// o has one value, and o's Market and Folder are not used.
func (f *MarketFile) Over(base market.Market, expiry float64, o Options) (market.Market, error) {
	b, err := f.builder(base, expiry, o)
	if err != nil {
		return market.Market{}, err
	}
	if base.Spot == 0 {
		b.err = b.terms.checkMarketKeys()
	}
	return b.market(), b.err
}

// Quoted returns the file's implied_vols, and the rest of its market with no volatility.
func (f *MarketFile) Quoted(horizon float64, o Options) (market.Market, []market.Quote, error) {
	b, err := f.builder(market.Market{}, horizon, o)
	if err != nil {
		return market.Market{}, nil, err
	}
	t, ok := b.terms.marketInForce().Get("implied_vols")
	if !ok {
		return market.Market{}, nil, b.terms.market.errorf("implied_vols is missing")
	}
	b.err = b.terms.checkMarketKeys()
	quotes := b.quotes(t)
	b.terms.Market = slices.DeleteFunc(b.terms.Market, ofModel)
	return b.market(), quotes, b.err
}

func (f *MarketFile) builder(base market.Market, expiry float64, o Options) (*builder, error) {
	o.Market, o.Folder = f, f.folder
	life := Term{Key: "expiry", Text: strconv.FormatFloat(expiry, 'g', -1, 64), Line: 1}
	r, err := File{terms: Terms{Contract: Fields{life}}, smiles: &f.smiles}.under(o)
	if err != nil {
		return nil, err
	}
	if _, err := r.terms.override(o.Set); err != nil {
		return nil, err
	}
	r.base = base
	b := newBuilder(r)
	b.spot, b.expiry = base.Spot, expiry
	if spot, ok := r.terms.Market.Get("spot"); ok {
		b.spot = b.number(spot)
		b.checkMarket(market.Market{Spot: b.spot})
	}
	b.line, b.moments = timeline.New(expiry), map[int64]float64{0: 0}
	b.compiler = expression.NewCompiler(b.spot, expiry, &b.budget)
	return b, b.err
}
