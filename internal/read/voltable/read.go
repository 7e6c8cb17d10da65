package voltable

import (
	"io"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/tabular"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/vendors"
	"github.com/tripline-quant/tripline/market"
)

// Read reads the cells of a table. A chain has more rows than quotes, since half of its options are in the money.
func Read(file io.Reader) (*tabular.Table, error) {
	table, err := tabular.ReadNested(file, sheet.Judge{
		Score:  func(cells []string) int { return score(list.Map(cells, leaf)) },
		Marks:  marksRow,
		Shares: sharedAs,
	}, 5*market.MaxQuotes)
	if err != nil {
		return nil, err
	}
	for i := range table.Records {
		if r := &table.Records[i]; tabular.IsKeys(r) || i < sheet.MaxTitleRows && slices.ContainsFunc(r.Texts(), isInGroup) {
			nameByLeaves(r.Cells)
		}
	}
	return table, nil
}

// marksRow reports whether a JSON object that has a key is one option or one strike. A list of strikes stands beside the rows.
func marksRow(key string) bool {
	t := tabular.TitleOf(leaf(key))
	m, _ := meaningOf(t)
	return m.term == strike && !t.Is("strikes x")
}

// sharedAs is [sheet.Judge.Shares]. Rows take the side, the date or the ticker that names their list, and the dates, the spot and
// the ticker of the objects around them. A vol or a bid there is the underlying's.
func sharedAs(key string, isList bool) string {
	t := tabular.TitleOf(leaf(key))
	switch m, _ := meaningOf(t); {
	case isList && sideOf(key) != 0:
		return kind
	case isList && tabular.IsTime(key):
		return "date"
	case !isList && (m.term == expiry && t.Key != "time" || m.term == "spot" || m.term == "forward" || t.Is(tickers) || tabular.IsAsOf(&tabular.Column{Title: t})):
		return key
	}
	return tabular.SharesTicker(key, isList)
}

// isInGroup reports whether a title is that of a member of a vendor's object, as a data frame writes details.strike_price.
// Outside JSON, any other dot may be a mere separator.
func isInGroup(title string) bool {
	group, _, isMember := strings.Cut(title, ".")
	return isMember && vendors.Means(group, "group")
}

// nameByLeaves renames the cells of a header. What a row says itself replaces what it takes from an object around it.
func nameByLeaves(header []sheet.Cell) {
	for i, c := range header {
		name := sheet.Cell{Text: leaf(c.Text)}
		if strings.HasPrefix(c.Text, sheet.Shared) && slices.Contains(header[:i], name) {
			name.Text = "outer " + name.Text
		}
		header[i] = name
	}
}

// leaf returns the name by which a member of a nested object is known: strike_price for details.strike_price, and
// call_iv for CE.greeks.iv. A member that means nothing keeps its path, and so does a single letter.
func leaf(key string) string {
	key = strings.TrimPrefix(key, sheet.Shared)
	path := strings.Split(key, ".")
	name := path[len(path)-1]
	if len(path) == 1 || len(name) < 2 || isKnown(key) {
		return key
	}
	for _, object := range path[:len(path)-1] {
		if s := sideOf(object); s != 0 {
			name = map[side]string{call: "call_", put: "put_"}[s] + name
		} else if strings.Contains(text.Key(object), "underlying") {
			name = "underlying_" + name
		}
	}
	if !isKnown(name) {
		return key
	}
	return name
}

func isKnown(name string) bool {
	t := tabular.TitleOf(name)
	m, _ := meaningOf(t)
	return m.term != "" || t.Is(tickers) || tabular.IsAsOf(&tabular.Column{Title: t})
}
