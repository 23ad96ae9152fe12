"""The GPS study of Suess, Matsakis and Greenhall."""
