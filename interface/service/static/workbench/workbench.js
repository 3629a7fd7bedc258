// The workbench's pages. The service draws them and does all the work; these scripts only ask for it.

import "../console.js";
import "./choosing.js";
import "./forms.js";
import "./mapping.js";
import "./uploading.js";
