// Package clausefile reads clause files for the public package of the same name and
// for the command, which also needs sweeps and the file's own words.
//
// [Read] turns a file into [Terms], which keep its words and lines. Then
// [File.Evaluate] makes a contract and a market of them for each row of a sweep.
package clausefile
