package cells

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/vendors"
)

// unpackSymbol takes what a row lacks from its symbol, and finds whose conventions it follows.
func unpackSymbol(r *Row) {
	h := r.Record.Header
	if h.Has(column.Symbol) {
		o, ok := vendors.ReadSymbol(r.Text(column.Symbol))
		if supplied := [...]bool{supply(r, column.Type, o.Type), supply(r, column.Strike, o.Strike), supply(r, column.Expiry, o.Expiry)}; supplied != [3]bool{} {
			supply(r, column.ID, r.Text(column.Symbol))
		} else if !ok && !r.Given(column.Expiry) {
			r.Failf(column.Symbol, "%s is not an option's symbol in a known form", text.Quote(r.Text(column.Symbol)))
		}
		r.Vendor = o.Vendor
	}
	for k := 0; k < len(h.Roots) && (r.Vendor == nil || r.Vendor.Exercise == ""); k++ {
		r.Vendor = r.Vendor.Given(r.Record.At(h.Roots[k]).Text)
	}
}

var unknownVendor = new(vendors.Vendor)

// assume gives an option the exercise style and, if it is listed, the hour of expiry that its row lacks, and says so.
// It is silent in a book written in Tripline's own names, whose author chose the default.
func assume(r *Row) {
	h := r.Record.Header
	listed := r.Vendor != nil || h.Listed || h.Roots != nil || h.AMSettlement >= 0
	if r.Err != nil || !listed && !h.Aliased {
		return
	}
	v := cmp.Or(r.Vendor, unknownVendor)
	if supply(r, column.Exercise, v.Exercise) {
		r.Tell("style "+v.Name, fmt.Sprintf("%s: exercise is taken to be European, as for %s; --set exercise= replaces that", r.Place(), v.Name))
	} else if !r.Given(column.Exercise) {
		r.Tell("style", "where no exercise style is given, it is taken to be American; --set exercise=european replaces that")
	}
	if !listed {
		return
	}
	written := r.cells[column.Expiry].Dated()
	if h.Suffix[column.Expiry] == "days" && column.IsZero(written) {
		r.Tell("today", r.Place()+": the option expires today, and is taken to have no hours left; write them as in 6h")
	}
	if date, err := r.Date(written); err == nil && (text.ClockOf(written, date).Since == 0 || !r.Style.Now.Known) && !r.AnyGiven(column.Barrier, column.Upper) {
		assumeHour(r, v, date)
	}
}

// assumeHour adds the hour of settlement to the date of an expiry, if the valuation has a time of day. A
// barrier option is not listed, and its other dates have no hour.
func assumeHour(r *Row, v *vendors.Vendor, date time.Time) {
	const firstOfThirdWeek, opening = 15, "09:30 ET"
	hour, flag := v.Expires, r.Record.At(r.Record.Header.AMSettlement).Text
	morning, stated := column.IsMorning(flag)
	switch {
	case column.IsHour(flag):
		hour = flag
	case morning && (v.Name == "" || strings.HasSuffix(v.Expires, "ET")): // only New York's opening is known
		hour = opening
	case !stated && date.Weekday() == time.Friday && date.Day() >= firstOfThirdWeek && date.Day() < firstOfThirdWeek+7:
		hour = cmp.Or(v.Monthly, hour)
	}
	const otherwise = "write a time of day after the expiry's date"
	switch timed := r.Style.Now.Known && (r.Style.Now.Since != 0 || v.AllHours); {
	case timed && date.Equal(r.Style.Today) && text.ClockOf("T"+hour, date).Sub(r.Style.Now) < 0:
		r.Tell("settled", fmt.Sprintf("%s: the option is taken to have settled at %s; to replace that, %s", r.Place(), hour, otherwise))
	case timed && hour != "":
		r.cells[column.Expiry].Text = date.Format(time.DateOnly) + " " + hour
		r.Tell("hour "+hour, fmt.Sprintf("%s: the option is taken to expire at %s; to replace that, %s", r.Place(), hour, otherwise))
	case timed:
		r.Tell("hour", fmt.Sprintf("%s: the hour of expiry is unknown, and is taken to be that of the valuation; to replace that, %s", r.Place(), otherwise))
	case morning || hour != v.Expires:
		r.Tell("morning", r.Place()+": the option has AM settlement or an hour of its own, but whole days are counted; give --today with a time of day to count the hours")
	case date.Equal(r.Style.Today):
		r.Tell("today", r.Place()+": the option expires today, and is taken to have no hours left; give --today with a time of day to count them")
	}
}
