#include "daemon/cli/console.h"

Settings *console_load_settings(const SettingsRequest *request) {
    Error error;
    Settings *settings = settings_load(request, &error);
    if (!settings) {
        console_fail(&error);
        return NULL;
    }
    for (size_t i = 0; i < settings->warnings.count; i++)
        console_warn(settings->warnings.at[i]);
    return settings;
}
