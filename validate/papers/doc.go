// Package papers recomputes published tables of American knock-in prices, and sets
// each figure beside the printed one: Table I of Dai and Kwok (2004), Exhibits 1
// and 2 of AitSahlia, Imhof and Lai (2004), and Tables 1 and 2 of Jun and Ku (2012).
//
// A figure is recomputed by its own column's method where the library has that
// method, so a match tests the paper and the library at once. Each price is also
// compared with the PDE's, which shows where a formula stops being exact.
package papers
