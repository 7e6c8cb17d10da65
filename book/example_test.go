package book_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"strings"

	"github.com/tripline-quant/tripline/book"
	"github.com/tripline-quant/tripline/solvers"
)

func Example() {
	const file = `id,type,exercise,spot,strike,expiry,IV,desk
a,call,european,100,100,1y,20,rates
b,put,european,100,-5,6m,25,rates
`
	r, err := book.NewReader(strings.NewReader(file), book.Options{
		Columns: map[string]string{"vol": "IV/100"},
		Set:     map[string]string{"rate": "5%"},
	})
	if err != nil {
		log.Fatal(err)
	}
	for {
		row, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			log.Fatal(err)
		}
		if row.Err != nil {
			fmt.Println(row.ID, row.Err)
			continue
		}
		result, err := solvers.Price(context.Background(), row.Problem.Contract, row.Problem.Market, solvers.Settings{})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s %.3f\n", row.ID, result.Price)
	}
	fmt.Println(r.Notices())
	// Output:
	// a 10.451
	// b row 2 (line 3), column strike: must not be negative, not -5
	// [ignoring unknown columns: "desk"]
}
