// For editors. The build supplies `real` from float32/ or float64/, and so compiles each kernel twice.
declare type real = f64;
