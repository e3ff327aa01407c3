# The help page of the bundled data.

#' Near-infrared spectra and composition of meat
#'
#' Absorbance spectra of 215 samples of finely chopped meat, with their fat, water and protein
#' contents from analytic chemistry. The object has the shape of `tecator` in fda.usc.
#'
#' Rows 1 to 160 are commonly used for training and rows 161 to 215 for testing. Twenty-two rows
#' repeat another row exactly, and seven of the test rows repeat a training row.
#'
#' @section Permission note:
#' This note from Tecator, the source of the data, must go with any copy of them:
#'
#' "These data are recorded on a Tecator Infratec Food and Feed Analyzer working in the wavelength
#' range 850 - 1050 nm by the Near Infrared Transmission (NIT) principle. Each sample contains
#' finely chopped pure meat with different moisture, fat and protein contents.
#'
#' If results from these data are used in a publication we want you to mention the instrument and
#' company name (Tecator) in the publication. In addition, please send a preprint of your article
#' to Karin Thente, Tecator AB, Box 70, S-263 21 Hoganas, Sweden.
#'
#' The data are available in the public domain with no responsibility from the original data
#' source. The data can be redistributed as long as this permission note is attached."
#'
#' @name tecator
#' @docType data
#' @usage tecator
#' @keywords datasets
#' @format A list of two:
#' * `absorp.fdata`: 215 [curves][as_curves] of absorbance (-log10 of the transmittance) at 100
#'   evenly spaced wavelengths from 850 to 1050 nm.
#' * `y`: a data frame of `Fat`, `Water` and `Protein`, in percent.
#' @source Tecator AB, by way of the `meats` data in the modeldata package.
#' @examples
#' plot(tecator$absorp.fdata)
#' summary(tecator$y)
NULL
