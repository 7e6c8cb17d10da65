// Package text reads what people type and spreadsheets save: encodings,
// numbers, percents, tenors, dates and misspelt names. Ambiguous text is
// an error that says how to resolve the ambiguity.
package text
