// Package reference embeds books of contracts with their true prices.
//
// The prices of the first eight books come from no mesh or tree. The American value solves the
// early-exercise integral equation (within 1.1e-7 of QuantLib's high-precision
// QdFpAmericanEngine on 60 contracts) and is integrated against the law of the
// trigger time. Each row's price is in "expected", good to "accuracy".
package reference

import "embed"

//go:embed books/*.csv
var books embed.FS

// Book returns the CSV text of the named book:
//
//	papers   every table row of the papers, with what they print, right or wrong
//	knockin  512 American up- and down-in calls and puts
//	vanilla  128 American calls and puts
//	clauses  knock-outs, windows, chains, double knock-ins and rebates
//	stress   spots on barriers, barriers on strikes, extreme lives and vols
//	edges    inputs that other pricers are reported to get wrong
//	greeks   knock-ins with their sensitivities, by differences
//	beyond   moving, discrete and Parisian barriers, and cash dividends
//	jumps    vanillas and barriers under Merton's and Kou's jumps, and Bates vanillas
//	heston   vanillas and barriers under Heston's model
//
// In the last two, European vanillas are Fourier integrals. Their other rows come from
// separate fine meshes, extrapolated, so that their accuracy is an estimate.
//
// It panics on any other name.
func Book(name string) []byte {
	return must(books.ReadFile("books/" + name + ".csv"))
}
