module github.com/parsdp/parsdp

go 1.26.0
