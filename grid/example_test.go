package grid_test

import (
	"fmt"
	"log"

	"github.com/tripline-quant/tripline/grid"
)

func Example() {
	mesh, err := grid.New(grid.Layout{
		Lo: 50, Hi: 200, Log: true, Cells: 10,
		Points: []float64{90, 100},
		Foci:   []grid.Focus{{At: 100, Width: 0.1}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", mesh.AppendNodes(nil))

	times, err := grid.NewTimes(grid.Calendar{Horizon: 1, Dates: []float64{0.5}, Steps: 4, Graded: true})
	if err != nil {
		log.Fatal(err)
	}
	last := times.Refined(2).Period(1)
	fmt.Println(last.Time(0), last.Time(1), last.Time(2), last.Time(3), last.Time(4))
	// Output:
	// [50.0 67.9 81.0 90.0 95.4 100.0 105.7 113.4 126.2 150.0 200.0]
	// 1 0.96875 0.875 0.71875 0.5
}
