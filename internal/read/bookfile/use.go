package bookfile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/cells"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/table"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/marketterms"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// use is what a column or a flag does to one clause file. With no target and no error, the name is unknown to the file.
type use struct {
	clausefile.Target
	cells.Spelling
	err error // why a value is refused
	// lacking says that the name is of a term that the file lacks, so that a value of 0 is as good as none.
	lacking bool
	// unread says that the cell is read as in a plain row, or that --ignore names it.
	unread bool
	// figures says that the name has other meanings, and so counts only where the cell is a figure.
	figures bool
	// assigned says that --column names the column, which then replaces any other for its target.
	assigned bool
}

func (u *use) sets() bool { return u.Key != "" }

// find returns the use of a name as --set takes it, or as a book spells the same term.
func (f *file) find(name string) use {
	target, err := f.Target(name)
	if errors.Is(err, clausefile.ErrNoTarget) {
		alike := slices.DeleteFunc(f.Names(), func(own string) bool { return text.Key(own) != text.Key(name) })
		if len(alike) == 1 {
			target, err = f.Target(alike[0])
		} else if c, known := column.Named(name); known && !c.OfAnyRow() {
			target, err = f.Target(string(clausefile.InMarket) + c.Spec().Name)
		}
	}
	// On its own, a name such as rho or correlation is a model's parameter only in a file that has the model.
	_, parameter, _ := strings.Cut(target.Key, ".")
	if errors.Is(err, clausefile.ErrNoTarget) || f.lacksModel(target) && text.Key(parameter) == text.Key(name) {
		return use{}
	}
	return use{Target: target, err: err}
}

// lacksModel reports whether a target is a parameter of a model that the file does not have.
func (f *file) lacksModel(t clausefile.Target) bool {
	model := marketterms.Of(t.Key)
	return t.Section == clausefile.InMarket && model.Parameters != nil && !f.Market().Has(model.Key+"."+model.Parameters[0].Key)
}

// use returns the use of a header's ith column.
func (f *file) use(l *table.Layout, h *table.Header, i int) *use {
	if f.uses[h] == nil {
		f.uses[h] = make([]*use, len(h.Names))
	}
	if f.uses[h][i] == nil {
		f.uses[h][i] = new(f.decide(l, h, i))
	}
	return f.uses[h][i]
}

func (f *file) decide(l *table.Layout, h *table.Header, i int) use {
	header := h.Names[i]
	if header == "" || l.Ignores(header) || i == h.Index[column.ID] || i == h.Index[column.Clause] ||
		i == h.Index[column.Quantity] && text.Key(header) == "quantity" {
		return use{unread: true}
	}
	name, source := l.Renamed(header)
	bare, unit := column.CutUnit(header)
	if text.Key(bare) != text.Key(header) && f.find(header).Named() {
		bare, unit = header, "" // as in a param named notice_days
	}
	u := f.find(cmp.Or(name, bare))
	u.assigned, u.Times, u.Over = name != "", source.Times, source.Over
	name = cmp.Or(name, bare)
	if !u.Named() && u.err == nil {
		if c := slices.Index(h.Index[:], i); c >= 0 && column.Column(c).OfAnyRow() ||
			slices.ContainsFunc(h.Duplicates, func(d table.Candidate) bool { return d.Index == i && d.Column.OfAnyRow() }) {
			return use{unread: true}
		}
		title, known := column.ReadTitle(name)
		if unit = cmp.Or(unit, title.Unit); known && !u.assigned {
			u = f.asBookColumn(u, title, h.Index[title.Column] == i)
		}
	}
	if !u.sets() && u.err == nil && !u.unread && (u.lacking || u.assigned || f.suggestsTerm(name)) {
		u.lacking, u.err = true, fmt.Errorf("%s has no param or market field of this name%s", f.path, f.advice(name, header))
	}
	return u.withUnit(unit)
}

// asBookColumn amends the use of a name that plain rows know. chosen says that they take their term from this column.
func (f *file) asBookColumn(u use, title column.Title, chosen bool) use {
	switch {
	case title.Key == "underlying" && len(marketfile.AssetNames(f.Market())) > 0:
		return use{err: errors.New("a column cannot change what S means: empty the cell, or give --ignore underlying")}
	case title.Column.OfAnyRow(), title.Fallback && (!chosen || title.Column.Spec().Holds == column.Words):
		return use{}
	case title.Key == "underlying":
		u = f.find("market.spot")
	}
	u.figures, u.lacking = title.Fallback, !u.sets()
	return u
}

// withUnit completes the spelling of a use that has a target.
func (u use) withUnit(unit string) use {
	if !u.sets() {
		return u
	}
	var known bool
	if u.Suffix, known = column.SuffixOf(unit); !known && u.Times == 0 {
		u.err = fmt.Errorf("%s cannot be given in %s", u.Key, text.Quote(unit))
	}
	inMarket := u.Section == clausefile.InMarket
	u.Time = u.Section == clausefile.InContract && u.Key != "start" || strings.HasSuffix(text.Key(u.Key), "date") || text.Key(unit) == "date"
	u.Pairs, u.Vol = inMarket && strings.HasSuffix(u.Key, "_dividends"), inMarket && strings.HasSuffix(u.Key, "vol")
	return u
}

// suggestsTerm reports whether a name that the file lacks is too like a term of a price to be ignored.
func (f *file) suggestsTerm(name string) bool {
	return f.nearest(name) != "" || table.SuggestsTerm(name) || ofClauses(name)
}

// ofClauses reports whether a name has a form that only a clause file's terms have, such as A.spot or params.K.
func ofClauses(name string) bool {
	prefix, field, dotted := strings.Cut(strings.TrimPrefix(name, "assets."), ".")
	return text.Key(name) == "correlation" || dotted && (prefix == "params" || prefix == "variables" || marketterms.Of(marketfile.Settable(nil).Usual(field)).OfAsset)
}

// nearest returns the param or variable that a name may be meant for, or "". It is a typo away, or one of the name's
// words, or another name for the same column of a book, as K is for strike.
func (f *file) nearest(name string) string {
	const long, shortestWord = 8, 4 // a long name may have two typos
	key := text.Key(name)
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	c, known := column.Named(name)
	names := f.Names()
	for _, own := range append(names, "start", "correlation") {
		ownKey, typos := text.Key(own), 1
		if len(ownKey) >= long {
			typos = 2
		}
		other, isColumn := column.Named(own)
		if known && isColumn && c == other || key != ownKey && len(key) <= len(ownKey)+typos && len(key) > 1 && text.Distance(key, ownKey) <= typos {
			return own
		}
	}
	if i := slices.IndexFunc(names, func(own string) bool { return len(own) >= shortestWord && slices.Contains(words, strings.ToLower(own)) }); i >= 0 {
		return names[i]
	}
	return ""
}

// advice ends the message about a column whose name the file lacks.
func (f *file) advice(name, header string) string {
	otherwise := "empty the cell, or give " + table.Flag("ignore", header)
	names := slices.Concat(f.Names(), marketfile.Settable(nil).Keys(), []string{"expiry"})
	for _, asset := range marketfile.AssetNames(f.Market()) {
		names = append(names, asset+".spot", asset+".vol", asset+".yield")
	}
	if near := cmp.Or(f.nearest(name), text.Closest(name, names)); near != "" {
		return fmt.Sprintf("; did you mean %s? If not, %s", text.Quote(near), otherwise)
	}
	return ": " + otherwise
}
