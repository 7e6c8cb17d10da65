// Package figure makes the pictures of contracts: it prices what each [Kind]
// shows, and leaves the drawing to package picture.
package figure
