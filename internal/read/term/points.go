package term

import (
	"regexp"
	"strings"
)

// curveKeys are the keys of a market whose value is a list of points, and never one figure.
var curveKeys = Schema{"implied_vols", "zero_rates", "discount_factors", "zero_yields"}

// point matches time:value or time:strike:value.
var point = regexp.MustCompile(`^[\d.][^:]*(:[^:]+){1,2}$`)

// IsPoints reports whether an override gives a curve or a smile by its points, as in A.implied_vols=6m:24% 1y:25%.
func IsPoints(name, value string) bool {
	if !strings.Contains(value, ":") || curveKeys.Usual(name[strings.LastIndex(name, ".")+1:]) == "" {
		return false
	}
	for word := range strings.FieldsSeq(value) {
		if !point.MatchString(word) {
			return false
		}
	}
	return true
}

// override returns the term that an override makes. Points become the list that a file would have.
func override(key, value, file string) Term {
	if !IsPoints(key, value) {
		return Term{Key: key, Text: value, File: file}
	}
	all := Term{Key: key, Form: List, File: file}
	for word := range strings.FieldsSeq(value) {
		item := Term{Key: key, Form: List, File: file}
		for figure := range strings.SplitSeq(word, ":") {
			item.Items = append(item.Items, Term{Key: key, Text: figure, File: file})
		}
		all.Items = append(all.Items, item)
	}
	return all
}
