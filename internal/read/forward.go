package read

// Size is the field Bytes.
func (r Row) Size() int { return r.Bytes }
