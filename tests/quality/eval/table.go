package main

import (
	"fmt"
	"strings"
)

func printTable(title string, columns ...string) {
	fmt.Printf("\n%s\n\n", title)
	printRow(columns...)
	fmt.Println(strings.Repeat("|---", len(columns)) + "|")
}

func printRow(cells ...string) { fmt.Printf("| %s |\n", strings.Join(cells, " | ")) }

func figure(value float64) string { return fmt.Sprintf("%.4f", value) }

// atLeast returns an error if the value misses its target.
func atLeast(what string, value, target float64) error {
	if value >= target {
		return nil
	}
	return fmt.Errorf("%s is %.4f, under the target of %g", what, value, target)
}
