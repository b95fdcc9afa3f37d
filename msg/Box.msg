# A box in the rectified left image, in pixels. Whole numbers are pixel centres, as in cx and cy.
float64 left
float64 top
float64 right
float64 bottom
