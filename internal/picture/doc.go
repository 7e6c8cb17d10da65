// Package picture draws charts with gonum/plot, as SVG or PNG. It knows nothing of
// finance. Any numbers and any text may be given: what cannot be placed is left
// out, and text is shortened to fit and escaped.
package picture
