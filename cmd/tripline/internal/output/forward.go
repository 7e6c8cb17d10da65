package output

// Writer is the old name of *[Table].
type Writer = *Table

// Write is the old name of [Table.Add].
func (t *Table) Write(row ...Value) error {
	t.Add(row...)
	return t.err
}
