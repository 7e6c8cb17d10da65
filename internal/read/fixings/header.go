package fixings

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/tabular"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// field is what a column holds of an asset.
type field uint8

const (
	unused field = iota
	closing
	high
	low
)

// The names of the columns, by [text.Key]. An adjusted close is no fixing, since it leaves out the dividends.
var (
	dateNames = []string{"date", "day", "time", "datetime", "timestamp", "fixingdate", "tradedate", "observationdate"}
	fields    = map[string]field{
		"close": closing, "closelast": closing, "last": closing, "pxlast": closing, "price": closing, "fixing": closing, "spot": closing,
		"closeprice": closing, "high": high, "pxhigh": high, "highprice": high, "low": low, "pxlow": low, "lowprice": low, "openprice": unused,
		"open": unused, "pxopen": unused, "volume": unused, "vol": unused, "change": unused, "adjclose": unused, "adjustedclose": unused,
		"dividends": unused, "stocksplits": unused, "currency": unused,
	}
	// ofAsset matches a title such as SPX_high or low.SPX.
	ofAsset = regexp.MustCompile(`(?i)^(?:(.+?)[ ._:-]+` + fieldNames + `|` + fieldNames + `[ ._:-]+(.+))$`)
)

const fieldNames = `(adj[ ._]?close|close|high|low|open|volume)`

// NamesAssets reports whether a column's title says that each row names its asset there.
func NamesAssets(title string) bool {
	return tabular.Title{Key: text.Key(title)}.Is(tabular.AssetNames)
}

// column is a price of an asset. The asset is empty if the title does not name it.
type column struct {
	asset string
	field field
}

// header says what each column holds. The asset's column is −1 unless each row names its own.
type header struct {
	titles      []string
	columns     []column
	date, asset int
	width       int // up to the last title
}

// dateColumn returns the column of dates. A data frame writes its index first, with no title.
func dateColumn(titles []string) int {
	i := slices.IndexFunc(titles, func(title string) bool { return slices.Contains(dateNames, text.Key(title)) })
	if i < 0 && len(titles) > 1 && titles[0] == "" && !slices.ContainsFunc(titles[1:], func(title string) bool { return title == "" || beginsWithDigit(title) }) {
		return 0
	}
	return i
}

// beginsWithDigit also holds for a figure that is mistyped, or split at the wrong separator.
func beginsWithDigit(s string) bool { return s != "" && '0' <= s[0] && s[0] <= '9' }

func isHeader(titles []string) bool {
	return dateColumn(titles) >= 0 && len(titles) > 1 &&
		!slices.ContainsFunc(titles, func(title string) bool { _, err := text.Date(title, text.DayFirst); return err == nil })
}

func score(titles []string) int {
	if isHeader(titles) && !strings.HasPrefix(titles[0], "# ") { // which begins a comment
		return tabular.Sure
	}
	return 0
}

// titlesOf returns the titles of the header that is the last of some records. A data frame with two levels of
// columns writes those on the two lines above it, and leaves this one only the title of its dates.
func titlesOf(records []sheet.Record) []string {
	n := len(records)
	titles := records[n-1].Texts()
	if n >= 3 && strings.Join(titles[1:], "") == "" {
		for i := 1; i < len(titles); i++ {
			titles[i] = text.Join(" ", records[n-3].At(i).Text, records[n-2].At(i).Text)
		}
	}
	return titles
}

func newHeader(titles []string) (header, error) {
	h := header{titles: titles, columns: make([]column, len(titles)), date: dateColumn(titles)}
	h.asset = slices.IndexFunc(titles, func(title string) bool { return NamesAssets(title) || text.Key(title) == "name" })
	for i, title := range titles {
		f, plain := fields[text.Key(title)]
		switch m := ofAsset.FindStringSubmatch(title); {
		case title == "" || i == h.date || i == h.asset:
		case plain:
			h.columns[i] = column{"", f}
		case h.asset >= 0:
		case m != nil:
			h.columns[i] = column{m[1] + m[4], fields[text.Key(m[2]+m[3])]}
		default:
			h.columns[i] = column{title, closing}
		}
		if title != "" {
			h.width = i + 1
		}
		if first := slices.Index(h.columns[:i], h.columns[i]); first >= 0 && h.columns[i].field != unused {
			return h, fmt.Errorf("the columns %s and %s say the same thing: keep one", text.Quote(titles[first]), text.Quote(title))
		}
	}
	return h, h.joinRange()
}

// joinRange gives a plain high and low to the only asset that has a close, as in date,SPX,high,low.
func (h *header) joinRange() error {
	closes := slices.DeleteFunc(slices.Clone(h.columns), func(c column) bool { return c.field != closing })
	for i, c := range h.columns {
		switch {
		case c.field != high && c.field != low || slices.Contains(closes, column{c.asset, closing}):
		case c.asset == "" && len(closes) == 1:
			h.columns[i].asset = closes[0].asset
		default:
			return fmt.Errorf("the column %s has no close to go with it", text.Quote(h.titles[i]))
		}
	}
	if len(closes) == 0 {
		return errors.New("no column has closes: call it close, or by the name of its asset")
	}
	return nil
}
