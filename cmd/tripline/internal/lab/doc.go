// Package lab holds the studies of the bench command: error against time, PSOR's
// iterations against its relaxation factor, and time by stage. It chooses what to
// measure, and lays out what package bench finds as tables and charts.
package lab
